"""An explanation as one HTML page that needs nothing else. Start at `document.py`."""
