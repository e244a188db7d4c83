"""Our measures, a module for each subject. Any `Measure` at the top of a module here is found and run."""
