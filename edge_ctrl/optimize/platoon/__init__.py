"""The platoon model of Christofa, Ampountolas and Skabardonis (2016)."""
