"""Turns a study into the lake's tables. Each module declares its tables, and the functions that fill them."""
