"""The steps that prepare a record for any framework, and the test of whether its river has stayed the same."""
