"""Motion state, frames and kinematics."""
