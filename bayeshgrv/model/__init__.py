"""What is believed of a star's velocities, with no way of fitting it. docs/model.md has the equations."""
