"""From files that were read to nights: names, pairing, times and the meaning of stage codes."""
