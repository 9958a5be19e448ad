"""The verdict: it holds an answer against a table of hypotheses, and starts no fit."""
