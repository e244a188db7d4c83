"""A module per kind of simulated data, each with an `ORDER` and one or both of:

plan(study, random)       adds attributes, events, tables or settings to the study
signals(night, random)    returns the channels that it adds to a recorded night
"""
