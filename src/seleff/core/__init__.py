"""The fit, its checks and its report. Nothing here knows a particular scenario."""
