# The flags are those of dist, so that the two builds share what they compile.
VERSION = $(word 2,$(shell CGO_ENABLED=0 go run -trimpath ./sim version))
BIN = $(or $(shell go env GOBIN),$(firstword $(subst :, ,$(shell go env GOPATH)))/bin)
STATICCHECK = go run honnef.co/go/tools/cmd/staticcheck@v0.8.2
GENERATOR = internal/asm
MODULES = . $(GENERATOR) internal/compat internal/pages examples/plugin examples/server
PLATFORMS = linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
FUZZTIME = 20s
LOADTIME = 70s
PYTHON = $(shell find . -name '*.py' -not -path './dist/*')
PYTHON_SOURCE = $(shell find . -name '*.py' -not -path './dist/*' -not -path '*/testdata/*' -not -name 'test_*')

.PHONY: test test-long test-planner test-learners test-compat test-pages test-race test-neon test-purego test-arm64 test-cluster test-install release-check lint generate fuzz validate validate-server bench install dist

test:
	go test -short ./...
	cd examples/plugin && go test .
	cd examples/server && go test ./service

# The tests that -short leaves out: large statistical checks, and the commands in the docs. Also the example server under load.
test-long:
	tests=$$(.ci/marked Long) && go test -timeout 30m $$tests
	cd examples/server && go test ./load

# The planner's long tests. Of the grids, it takes one that has a plan and one that has none; validate has them all.
test-planner:
	go test -timeout 20m ./sim ./sim/internal/plan -run "TestAPlan(Says|ForAFew|ForUnequal|Sees)|Grid/(a_burst|FRR_against)" -thorough

# Each learner against the largest PUFs that the manual names, on five chips. About ten minutes.
test-learners:
	go test -v -timeout 1h ./sim/world -run TestLearnersBreak -thorough

# Needs git history, as it builds each release.
test-compat:
	cd internal/compat && go test -count 1 -timeout 20m .

# The pages in Chromium, and their tables in LaTeX. It needs both programs.
test-pages:
	cd internal/pages && go test -count 1 .

# Most tests differ only in their figures. These take each of the ways in which the product uses threads.
test-race:
	go test -race -timeout 30m ./internal/parallel ./protocol/verifier ./sim/cli ./sim/internal/host ./sim/internal/study
	go test -race -timeout 30m ./adversary/internal/learn ./protocol/search ./devices/internal/dataset \
		-run 'Threads|Interrupted|Cancelled|InEveryLayout|DamageIsNamed|OnlyCopies'
	go test -race -timeout 30m ./sim/internal/plan ./sim/internal/rare -run 'NamesItsChoices|AnyNumberOfThreads|Interrupted'
	go test -race -timeout 30m ./sim -run 'Interrupt|KilledSweep|TestScripts/(run|shards|measured)'
	go test -race -timeout 30m ./sim/world -run 'Precomputing|HashAndCount|Cancelled|Progress|TestReplay$$|TestModeling$$|PlugInThatCopies|EstimateKnows'
	cd examples/server && go test -race ./...

# The kernel for arm64, under Debian's qemu-user.
test-neon:
	GOARCH=arm64 go test -short -exec qemu-aarch64 ./protocol/search

# What checks only packaging and other platforms. Run it before a release.
release-check: test-purego test-arm64 test-cluster test-install

# The packages that have assembly or call it most, and the counts of whole runs.
test-purego:
	go test -short -tags purego ./engine ./protocol/... ./devices/... ./adversary/... ./internal/...
	go test -tags purego ./sim/world -run TestSeedsKeepTheirCounts

# The arithmetic and the counts of whole runs on arm64, under Debian's qemu-user. Also those without AVX-512.
test-arm64:
	GOARCH=arm64 go test -exec qemu-aarch64 ./engine ./protocol/verifier ./devices/internal/silicon ./adversary/internal/learn
	go test -count 1 -timeout 20m ./sim -run TestEveryProcessor -thorough

test-cluster:
	cluster/test.sh

test-install:
	.ci/install-test

lint:
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "run gofmt on: $$unformatted"; exit 1; }
	for module in $(MODULES); do (cd $$module && go vet ./... && $(STATICCHECK) ./...) || exit 1; done
	go vet -tags purego ./engine ./protocol/... ./adversary/... && $(STATICCHECK) -tags purego ./engine ./protocol/... ./adversary/...
	flake8 $(PYTHON)
	$(if $(PYTHON_SOURCE),mypy --strict $(PYTHON_SOURCE))

# The kernels, the schema, and the table of keys in the reference.
generate:
	cd $(GENERATOR) && go run ./blake2s -out ../../protocol/search/scan_amd64.s -stubs ../../protocol/search/scan_amd64.go -pkg search -arm64 ../../protocol/search/scan_arm64.s
	cd $(GENERATOR) && go run ./grades -out ../../protocol/search/grade_amd64.s -stubs ../../protocol/search/grade_amd64.go -pkg search
	cd $(GENERATOR) && go run ./signs -out ../../protocol/pack_amd64.s -stubs ../../protocol/pack_amd64.go -pkg protocol
	cd $(GENERATOR) && go run ./pairs -out ../../devices/internal/silicon/pairs_amd64.s -stubs ../../devices/internal/silicon/pairs_amd64.go -pkg silicon
	cd $(GENERATOR) && go run ./normals -out ../../engine/bodies_amd64.s -stubs ../../engine/bodies_amd64.go -pkg engine
	cd $(GENERATOR) && go run ./dense -out ../../adversary/internal/learn/dense_amd64.s -stubs ../../adversary/internal/learn/dense_amd64.go -pkg learn
	go test ./scenarios -run TestGeneratedFilesAreCurrent -update

fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func||' | while read -r package target; do \
		go test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) || exit 1; done

# About two hours on two cores.
validate:
	go test -v -timeout 4h ./sim/internal/rare -thorough
	go test -v -timeout 4h ./sim/internal/plan -run 'Drawn|Grid' -thorough
	go test -v -timeout 1h ./sim/internal/compare -thorough
	go test -v -timeout 1h ./sim ./sim/world -run 'AFitsRange|AFitOfCRPs|DrawnDesigns' -thorough

# The real server beside the simulated one, at four loads. About six minutes, on a machine that is idle.
validate-server:
	go build -o examples/server/out/treverse ./sim
	cd examples/server && go build -o out/ ./load ./validate && out/validate -duration $(LOADTIME)

# One package at a time, as they would disturb one another. The last compares with the
# latest release, so it needs git history. About ten minutes.
bench:
	go test -p 1 -run '^$$' -bench . -timeout 30m ./engine ./protocol/search ./adversary/internal/learn ./sim/internal/host
	cd internal/compat && go test -run '^$$' -bench . -timeout 30m .

install:
	go build -trimpath -o "$(BIN)/treverse$(shell go env GOEXE)" ./sim

dist:
	rm -rf dist
	for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=treverse-$(VERSION)-$$os-$$arch; \
		mkdir -p dist/$$name && cp -R README.md docs examples cluster dist/$$name && rm -r dist/$$name/examples/plugin dist/$$name/examples/server dist/$$name/examples/verifier dist/$$name/cluster/test.sh && \
		CGO_ENABLED=0 go run -trimpath ./internal/notices $$platform ./sim >dist/$$name/THIRD-PARTY-NOTICES.txt && \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build -trimpath -ldflags=-s -o dist/$$name/treverse$$(GOOS=$$os go env GOEXE) ./sim && \
		(cd dist && if [ $$os = windows ]; then zip -qr $$name.zip $$name; else tar -czf $$name.tar.gz $$name; fi && rm -r $$name) || exit 1; \
	done
