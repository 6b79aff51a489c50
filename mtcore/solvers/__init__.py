"""Three ways to solve the model, behind the one interface in `base.Solver`."""
