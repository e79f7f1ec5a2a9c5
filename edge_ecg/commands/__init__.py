"""Command-line entry points. Each imports its heavy dependencies only when it runs."""
