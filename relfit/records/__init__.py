"""The five kinds of records as frozen, validated types, and histograms of them."""
