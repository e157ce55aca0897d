package summary

import "treverse/internal/document"

// inputs has a table of the files that the run has read, if there are any.
func (r *point) inputs() []document.Table {
	t := document.Table{Title: "Input files", File: "inputs", Header: document.Texts("used by", "path", "SHA-256", "of"), Keys: 1}
	for _, in := range r.Inputs {
		of := "the file"
		if in.OfSet {
			of = "the set of files"
			t.Note = "The digest of a set covers its files together with their labels, so sha256sum does not give it, even for a set of one."
		}
		t.Add(in.UsedBy, in.Path, in.SHA256, of)
	}
	return document.NonEmpty(t)
}
