"""Each pass maps desugared BNL to BNL with the same final distribution."""
