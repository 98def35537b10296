"""The schemes of real chips, whose words can fill a sector."""
