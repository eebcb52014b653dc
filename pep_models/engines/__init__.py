"""Solvers of the SDP. They see a step table, never a method's name or closed form."""
