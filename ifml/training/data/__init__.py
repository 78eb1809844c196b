"""What a network is trained on: design data, augmentation and scaling."""
