"""Each module here lists `FUNCTIONS`. They import the numerics when called, so that connecting stays quick."""
