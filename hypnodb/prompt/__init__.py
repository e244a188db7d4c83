"""The prompt that `hypnodb sql` opens when it is given no query."""
