"""Data module, augmentation, network and Lightning module: the only home of torch."""
