"""Motion state, frames, Smooth-Turn flight, prediction and error bounds."""
