package document

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// MostRows keeps a long sweep from burying its verdict.
const MostRows = 60

// WriteText writes the summary for a terminal. It leads with the verdict.
func (d *Document) WriteText(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s: %s\n", d.Name, d.Headline)
	if d.Reason != "" {
		fmt.Fprintln(out, d.Reason)
	}
	fmt.Fprintln(out, d.Setting)
	for _, t := range d.Tables {
		fmt.Fprintf(out, "\n%s\n", t.Title)
		columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		if t.Header != nil {
			fmt.Fprintf(columns, "  %s\n", strings.Join(t.Header, "\t"))
		}
		for _, row := range t.Rows[:min(len(t.Rows), MostRows)] {
			fmt.Fprintf(columns, "  %s\n", strings.Join(row, "\t"))
		}
		columns.Flush()
		if len(t.Rows) > MostRows {
			fmt.Fprintf(out, "  and %d more, in runs.csv and report.json\n", len(t.Rows)-MostRows)
		}
	}
	return out.Flush()
}
