"""`ImplicitSet`: the checked arguments and friendly answers around the planner."""
