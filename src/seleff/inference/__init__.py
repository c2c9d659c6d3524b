"""Sampling, the fit and its checks. Nothing here knows a particular scenario."""
