"""From time stamps and stated rates to even sampling, with NaN in the gaps."""
