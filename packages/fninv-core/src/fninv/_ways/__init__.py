"""Exact answers: each way of finding them, and the planner that picks one."""
