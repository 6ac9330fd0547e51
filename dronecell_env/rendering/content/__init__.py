"""What a picture shows, in metres and words. Nothing here draws."""
