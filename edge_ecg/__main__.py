from edge_ecg.cli import main

main()
