"""Pairs files into nights, and puts each night on one time axis."""
