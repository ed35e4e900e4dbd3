"""What two or more engines need alike."""
