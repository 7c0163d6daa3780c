"""Who belongs together: groups at several scales, found on the table of pairs and tested on unseen ones."""
