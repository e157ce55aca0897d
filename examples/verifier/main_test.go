package main

func Example() {
	main()
	// Output:
	// chip a claims to be a: accepted true
	// chip b claims to be a: accepted false
}
