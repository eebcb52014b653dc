"""Evidence for the rate of a recurrence: Lyapunov functions, linear problems and spirals."""
