"""The linear model: its options, terms and hypothesis, and what may be exchanged."""
