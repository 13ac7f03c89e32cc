"""Rate models fitted, tested and ranked."""
