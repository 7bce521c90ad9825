"""The method `search`: branch and bound in compiled kernels, beside a merge of nearly independent parts."""
