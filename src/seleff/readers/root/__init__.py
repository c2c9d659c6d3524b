"""What ROOT files hold, read through uproot."""
