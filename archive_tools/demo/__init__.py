"""Makes the sample network of `seedloft demo`."""
