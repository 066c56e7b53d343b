"""The playground's page, and the script that builds it. Neither is in the wheel."""
