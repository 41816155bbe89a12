"""What users call, and the results that they get. Input is checked here, once."""
