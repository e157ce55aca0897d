package pages

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// tab is one of a browser that talks to nobody. It notes each error, and each request for anything but the page.
type tab struct {
	t      *testing.T
	ctx    context.Context
	mutex  sync.Mutex
	faults []string
}

func newTab(t *testing.T) *tab {
	ctx, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { closeTab(); stop() })
	b := &tab{t: t, ctx: ctx}
	must(t, chromedp.Listen(ctx, func(event any) {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			b.faults = append(b.faults, "script error: "+e.ExceptionDetails.Text)
		case *log.EventEntryAdded:
			b.faults = append(b.faults, "log: "+e.Entry.Text)
		case *network.EventRequestWillBeSent:
			if url := e.Request.URL; !strings.HasPrefix(url, "data:") && !strings.HasSuffix(url, "/report.html") {
				b.faults = append(b.faults, "request: "+url)
			}
		}
	}))
	return b
}

// open loads a folder's page, and returns what has gone wrong since the last one.
func (b *tab) open(folder string, width int64) (faults []string) {
	must(b.t, chromedp.Do(b.ctx, chromedp.EmulateViewport(width, 900), chromedp.Navigate("file://"+filepath.Join(folder, "report.html"))))
	return b.takeFaults()
}

func (b *tab) takeFaults() (faults []string) {
	evaluate[int](b, "0") // events before its reply have then arrived
	b.mutex.Lock()
	defer b.mutex.Unlock()
	faults, b.faults = b.faults, nil
	return faults
}

func evaluate[T int | string | []string](b *tab, script string) T {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	must(b.t, err)
	return result
}

const (
	overflow = `document.querySelectorAll("details").forEach(d => d.open = true); document.documentElement.scrollWidth - document.documentElement.clientWidth`
	// firstScreen gives the text that lies wholly within the window.
	firstScreen = `(() => {
		let text = "", range = document.createRange();
		for (const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT); walker.nextNode();) {
			range.selectNode(walker.currentNode);
			const box = range.getBoundingClientRect();
			if (box.height > 0 && box.bottom <= 900 && box.right <= innerWidth) text += walker.currentNode.data;
		}
		return text;
	})()`
	brokenImages = `[...document.images].filter(image => image.naturalWidth == 0).length`
)

func TestPagesAnswerOnTheirFirstScreenAndStayWithinIt(t *testing.T) {
	t.Parallel()
	b := newTab(t)
	eachReport(t, func(t *testing.T, r *report, folder string) {
		for _, width := range []int64{1280, 360} {
			if faults := b.open(folder, width); faults != nil {
				t.Errorf("at %d: %q", width, faults)
			}
			says := r.says
			if width < 1000 {
				says = says[:1]
			}
			for _, words := range says {
				if text := evaluate[string](b, firstScreen); !strings.Contains(text, words) {
					t.Errorf("at %d, the first screen lacks %q:\n%s", width, words, text)
				}
			}
			if over, broken, images := evaluate[int](b, overflow), evaluate[int](b, brokenImages), evaluate[int](b, "document.images.length"); over > 0 || broken > 0 || images == 0 {
				t.Errorf("at %d, the page is %d too wide, and %d of its %d charts are broken", width, over, broken, images)
			}
		}
		// On paper nothing can be scrolled. This is the width of A4 within its margins.
		b.open(folder, 700)
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: "print"})
		must(t, err)
		if over := evaluate[int](b, overflow); over > 0 {
			t.Errorf("in print, the page is %d too wide", over)
		}
		_, err = chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: "screen"})
		must(t, err)
		for line := range strings.Lines(string(r.summary)) {
			if utf8.RuneCountInString(line) > 101 {
				t.Errorf("the summary has a long line: %s", line)
			}
		}
	})
	// The checks can fail.
	evaluate[int](b, `document.body.append(Object.assign(document.createElement("script"), {text: "nonsense()"}), Object.assign(new Image(), {src: "absent.png"})); document.body.style.minWidth = "5000px"; 0`)
	if over, faults := evaluate[int](b, overflow), fmt.Sprint(b.takeFaults()); over <= 0 || !strings.Contains(faults, "script error") || !strings.Contains(faults, "absent.png") {
		t.Errorf("a spoilt page is %d too wide, with %s", over, faults)
	}
}

func TestTheRankingSortsAndNeedsNoScript(t *testing.T) {
	t.Parallel()
	folder, err := reports[1].folder()
	must(t, err)
	b := newTab(t)
	b.open(folder, 1280)
	column := func(n int) []string {
		return evaluate[[]string](b, fmt.Sprintf(`[...document.querySelectorAll(".ranking td:nth-child(%d)")].map(cell => cell.firstChild.data)`, n))
	}
	click := func(n int) {
		must(t, chromedp.Do(b.ctx, chromedp.Click(chromedp.CSS(fmt.Sprintf(".ranking th:nth-child(%d) button", n)))))
	}
	numbers := func(texts []string) (all []float64) {
		for _, text := range texts {
			x, _ := strconv.ParseFloat(strings.TrimRight(text, "% "), 64) // "none seen" is 0
			all = append(all, x)
		}
		return all
	}
	const rank, bits, strategy, frr, far = 1, 3, 4, 6, 7
	ranks, whole := column(rank), evaluate[string](b, "document.body.innerText")
	for _, n := range []int{bits, frr, far} {
		click(n)
		rising := numbers(column(n))
		click(n)
		falling := numbers(column(n))
		if slices.Reverse(falling); !slices.IsSorted(rising) || !slices.Equal(rising, falling) || len(rising) != 12 || rising[0] == rising[11] {
			t.Errorf("column %d sorts to %v, and back from %v: %q", n, rising, falling, column(n))
		}
	}
	if click(strategy); !slices.IsSorted(column(strategy)) {
		t.Errorf("names sort to %v", column(strategy))
	}
	if click(rank); !slices.Equal(column(rank), ranks) || ranks[0] != "best" {
		t.Errorf("the ranks were %v, and are %v", ranks, column(rank))
	}
	_, err = chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	must(t, err)
	faults := b.open(folder, 1280)
	if without := evaluate[string](b, "document.body.innerText"); faults != nil || evaluate[int](b, `document.querySelectorAll("button").length`) > 0 || !slices.Equal(strings.Fields(without), strings.Fields(whole)) {
		t.Errorf("without scripts, with %q:\n%s", faults, without)
	}
}
