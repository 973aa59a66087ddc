runs: null # a folder with run folders or trainings anywhere below it
detail: false # add the paper's figures for each city's largest fleet
seed: 0
out: null
