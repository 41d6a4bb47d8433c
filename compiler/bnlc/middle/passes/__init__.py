"""The passes of `-O1`. Each maps desugared BNL to BNL, keeps the final distribution, and needs
no inference.
"""
