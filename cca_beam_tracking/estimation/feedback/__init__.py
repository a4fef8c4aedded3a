"""Corrections to navigation, learnt from signal readings. docs/feedback.md has the method."""
