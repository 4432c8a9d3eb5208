<template><h1>Team</h1></template>
