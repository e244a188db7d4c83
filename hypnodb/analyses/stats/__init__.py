"""Statistics as pure functions of arrays and data frames, in which the person is the unit."""
