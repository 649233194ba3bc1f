"""What ties nurses together beyond cover: staffing, pairs and other sums, all side rows."""
