"""The five papers, rerun through the public functions of finecast."""
