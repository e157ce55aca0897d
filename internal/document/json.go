package document

import (
	"encoding/json"
	"io"
)

// JSONEncoder returns one that writes a result as all are stored: indented, and with < and > as they are.
func JSONEncoder(w io.Writer) *json.Encoder {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	e.SetIndent("", " ")
	return e
}
