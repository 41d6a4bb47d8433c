"""How a product is to be summed, decided before that is done."""
