"""A reader turns one file into records. Each format is a module of recordings/, scorings/ or devices/."""
